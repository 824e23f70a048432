import { clear } from '../../../core/arrays.js';
import { UNSET } from '../../../core/doubles.js';
import { domainAt } from '../../../core/model/space/enclosure.js';
import type { BatchFunction } from '../../../core/model/functions.js';
import type { Layout } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import { Cloud } from '../../../core/sampling/cloud.js';
import type { Random } from '../../../core/sampling/random.js';
import { Stencil, stencilSize, Steps } from '../../../core/sampling/stencil.js';
import { addMean, addWeighted, type Factor } from '../../../core/sampling/weights.js';
import { constantDiffusion } from '../../../diffusions/constant.js';
import { GeometricDiffusion } from '../../../diffusions/geometric-brownian.js';
import { Move, type Diffusion } from '../../../diffusions/stepping/diffusion.js';
import { InwardShift } from './inward-shift.js';

/** How a sampler differentiates. 'plain' does not, and 'bumped' is a stencil that stores no points. */
export type DerivativeKind = 'plain' | 'weights' | 'directions' | 'stencil' | 'bumped';

export interface JetShape {
  kind: DerivativeKind;
  layout: Layout;
  /** 2 to follow each path with its mirror image, else 1. Weights always do. */
  mirrors: number;
}

/** For each point of its cloud: how many points a sampler moves, and at how many it wants a value. */
export function pointCounts({ kind, layout, mirrors }: JetShape): { moved: number; evaluated: number } {
  if (kind === 'weights') return { moved: layout.fan, evaluated: layout.fan };
  const evaluated =
    mirrors * (kind === 'plain' ? 1 : kind === 'directions' ? layout.fan : stencilSize(layout));
  return { moved: kind === 'bumped' ? 3 * mirrors : evaluated, evaluated };
}

/** What the jet samplers of one Picard sum share. */
export interface Process {
  diffusion: Diffusion;
  model: Model;
  random: Random;
  spread: Float64Array;
}

/**
 * Turns a function φ at a later time into one sample of the jet of x ↦ E[φ(X)] at each point of a cloud.
 * Set `move`'s times, `steps.factor` and `factor`; call `launch`; fill `phi` on `move.to`; call `gather`.
 */
export class JetSampler implements Factor {
  factor = UNSET;
  readonly move: Move;
  readonly steps: Steps;
  readonly phi: Float64Array;
  /** φ averaged over each mirrored pair. */
  private readonly averaged: Float64Array;
  private readonly stencil: Stencil | null;
  /** For 'directions': a Gaussian perturbation of the starting points, whose own V and W are the weights. */
  private readonly perturbation: { diffusion: Diffusion; move: Move } | null = null;
  private readonly inward: InwardShift | null;
  private readonly kind: DerivativeKind;
  private readonly layout: Layout;
  private readonly whole = { factor: 1 };

  constructor(
    shape: JetShape,
    private readonly cloud: Cloud,
    private readonly process: Process,
  ) {
    const { kind, layout, mirrors } = shape;
    const { diffusion, spread } = process;
    const { moved, evaluated } = pointCounts(shape);
    this.kind = kind;
    this.layout = layout;
    this.steps = new Steps(spread, diffusion.proportional);
    this.stencil = kind === 'stencil' || kind === 'bumped' ? new Stencil(layout) : null;
    if (kind === 'directions') {
      const sizes = new Float64Array(cloud.d);
      for (const i of layout.coordinates) sizes[i] = spread[i];
      const still = new Float64Array(cloud.d);
      const perturbation = diffusion.proportional
        ? new GeometricDiffusion(still, sizes)
        : constantDiffusion(still, { values: sizes, columns: 0 });
      this.perturbation = {
        diffusion: perturbation,
        move: new Move(cloud, layout.fan, { layout, diffusion: perturbation }),
      };
    }
    const from =
      this.perturbation?.move.to ??
      (this.stencil ? new Cloud((cloud.count * moved) / mirrors, cloud.d) : cloud);
    this.move =
      kind === 'weights' ? new Move(cloud, layout.fan, { layout, diffusion }) : new Move(from, mirrors);
    this.inward =
      process.model.domain && from !== cloud
        ? new InwardShift(layout, cloud, from, kind === 'directions')
        : null;
    this.phi = new Float64Array(kind === 'bumped' ? evaluated / mirrors : cloud.count * evaluated);
    this.averaged =
      mirrors > 1 && from !== cloud && kind !== 'bumped' ? new Float64Array(from.count) : this.phi;
  }

  launch(): void {
    const { cloud, perturbation, move, steps } = this;
    const { d, points } = cloud;
    const start = move.from.data;
    if (perturbation) {
      perturbation.move.dt = steps.factor * steps.factor;
      perturbation.diffusion.advance(perturbation.move, this.process.random);
    } else if (this.kind === 'stencil') {
      const stencil = this.stencil!;
      for (let p = 0; p < points.length; p++)
        stencil.place(points[p], steps.at(points[p]), start, p * stencil.size * d);
    } else if (this.kind === 'bumped') {
      // Coordinates move independently, so x, x + h and x − h give the end of every point of the stencil.
      for (let p = 0; p < points.length; p++) {
        const h = steps.at(points[p]);
        for (let i = 0, at = 3 * p * d; i < d; i++, at++) {
          start[at] = points[p][i];
          start[at + d] = points[p][i] + h[i];
          start[at + 2 * d] = points[p][i] - h[i];
        }
      }
    }
    this.inward?.apply(domainAt(this.process.model, move)!);
    this.process.diffusion.advance(move, this.process.random);
  }

  gather(out: Float64Array): void {
    const { inward } = this;
    this.gatherInto(inward?.jets ?? out);
    inward?.addCarriedBack(out);
  }

  private gatherInto(out: Float64Array): void {
    const { cloud, phi, averaged, stencil } = this;
    if (this.kind === 'plain') return addMean(phi, cloud.count, this, out);
    if (averaged !== phi) {
      clear(averaged);
      addMean(phi, averaged.length, this.whole, averaged);
    }
    if (!stencil)
      return addWeighted((this.perturbation ?? this).move.weights!, averaged, cloud.count, this, out);
    for (let p = 0; p < cloud.count; p++) {
      stencil.addJet(
        averaged,
        p * stencil.size,
        this.steps.at(cloud.points[p]),
        this,
        out,
        p * this.layout.width,
      );
    }
  }

  /** Evaluates a known function on the launched points and gathers it. It is the only use of 'bumped'. */
  gatherFunction(fn: BatchFunction, out: Float64Array): void {
    const { cloud, move, phi } = this;
    const ends = move.to.points;
    if (this.kind !== 'bumped') {
      fn(move, ends, phi, 0);
      return this.gather(out);
    }
    this.factor *= move.from.count / ends.length;
    for (let q = 0; q < ends.length; q += 3) {
      const p = (q / 3) % cloud.count;
      this.stencil!.evaluate(fn, move, ends[q], ends[q + 1], ends[q + 2], phi);
      this.stencil!.addJet(
        phi,
        0,
        this.steps.at(cloud.points[p]),
        this,
        this.inward?.jets ?? out,
        p * this.layout.width,
      );
    }
    this.inward?.addCarriedBack(out);
  }
}

import { clear, dot } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import type { Approximation } from '../approximation/approximation.js';
import { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import { MOST_AXES, type LatticeFit } from './form.js';
import { Lattice, latticeLayout } from './lattice.js';

/** Evaluates a lattice whose axes are directions among more coordinates. */
export class SlantedLattice implements Approximation {
  readonly wide: Layout;
  readonly jet: Jet;
  readonly base = null;
  readonly extras = 0;
  rate = UNSET;
  private readonly lattice: Lattice;
  private readonly site: Site;
  private readonly directions: Float64Array[];

  constructor(
    subject: Subject,
    readonly fit: LatticeFit,
    layout: Layout,
  ) {
    this.directions = fit.directions!.map((direction) => Float64Array.from(direction));
    this.wide = latticeLayout(subject, layout);
    this.jet = new Jet(this.wide);
    this.lattice = new Lattice(subject, fit, new Layout(this.directions.length, readsOf(true, true)));
    this.site = new Site(this.lattice.wide);
  }

  load(): void {}

  evaluate({ t, until, x }: Site): void {
    const { lattice, site, directions, jet } = this;
    const { rows, columns } = this.wide;
    const { gradient, hessian } = lattice.jet;
    site.t = t;
    site.until = until;
    for (let a = 0; a < directions.length; a++) site.x[a] = dot(directions[a], x);
    lattice.evaluate(site);
    clear(jet.entries);
    jet.value = lattice.jet.value;
    this.rate = lattice.rate;
    for (let a = 0; a < directions.length; a++) {
      const first = directions[a];
      for (let i = 0; i < x.length; i++) jet.gradient[i] += gradient[a] * first[i];
      for (let b = 0; b < directions.length; b++) {
        const second = directions[b];
        const bend = hessian[a === b ? a : MOST_AXES];
        for (let k = 0; k < rows.length; k++) jet.hessian[k] += bend * first[rows[k]] * second[columns[k]];
      }
    }
  }
}

import type { Settings } from '../../../core/input/settings.js';
import { stencilSize } from '../../../core/sampling/stencil.js';
import type { Inspection } from '../plan.js';
import { layoutOf } from '../sampling/design.js';
import type { Scheme } from '../scheme.js';

type Counts = Pick<Scheme, 'copies' | 'driverSamples' | 'terminalSamples'>;

const counts = (copies: number, driverSamples: number, terminalSamples: number): Counts => ({
  copies,
  driverSamples,
  terminalSamples,
});

/** Lean counts reach many levels. Rich ones tame the noise in derivatives, which can otherwise grow with each level. */
const COUNTS: Record<'plain' | 'stencil' | 'mixed' | 'noisy', Counts[]> = {
  plain: [counts(4, 2, 2), counts(3, 3, 1), counts(2, 1, 1), counts(4, 6, 8)],
  stencil: [counts(4, 1, 2), counts(4, 4, 8)],
  mixed: [counts(2, 1, 1), counts(3, 2, 4), counts(4, 8, 8)],
  noisy: [counts(3, 2, 4), counts(4, 6, 16), counts(6, 24, 96)],
};

/** The variants worth trying on this problem, likeliest first, each with the user's pins applied. */
export function candidateSchemes(inspection: Inspection, settings: Settings): Scheme[] {
  const { depth: _depth, samples: _samples, ...pins } = settings.multilevel ?? {};
  const layout = layoutOf(inspection);
  const size = stencilSize(layout);
  const cheap =
    inspection.equation.weighable && inspection.process.diffusion.exact ? 'weights' : 'directions';
  const offered = inspection.control?.kind;
  const controls: Scheme['controlVariate'][] =
    offered === 'fitted' ? ['fitted', 'none'] : [offered ?? 'none'];

  const schemes = (pins.controlVariate ? [pins.controlVariate] : controls).flatMap((controlVariate) => {
    const kinds: Scheme['derivatives'][] = [];
    if (size <= 64) kinds.push('stencil');
    if (size > 5 && inspection.equation.smooth && controlVariate !== 'fitted') kinds.push('mixed');
    if (layout.fan > 1 && (cheap === 'weights' || size > layout.fan)) kinds.push(cheap);
    return (pins.derivatives ? [pins.derivatives] : kinds).flatMap((derivatives) =>
      COUNTS[
        layout.fan === 1
          ? 'plain'
          : inspection.equation.smooth && (derivatives === 'stencil' || derivatives === 'mixed')
            ? derivatives
            : 'noisy'
      ].map((inner): Scheme => ({
        controlVariate,
        derivatives,
        ...inner,
        // A random direction moves all coordinates at once, and has several times the bias of a stencil.
        stencilStep: (inspection.equation.smooth ? 0.15 : 0.5) * (derivatives === 'stencil' ? 1 : 0.6),
        eulerSteps: inspection.process.eulerSteps,
        ...pins,
      })),
    );
  });
  const distinct = [...new Map(schemes.map((scheme) => [JSON.stringify(scheme), scheme])).values()];
  return settings.multilevel?.samples ? distinct.slice(0, 1) : distinct;
}

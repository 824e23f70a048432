import { spaced } from '../../../../core/arrays.js';
import { isConstrained } from '../../../../core/model/model.js';
import { Random } from '../../../../core/sampling/random.js';
import { SECOND } from '../../../../core/work.js';
import type { Optima } from '../../../../paths/approximation/optima.js';
import { Hamiltonian, senseOf } from '../../../../paths/trajectories/hamiltonian.js';
import { Search } from '../../../../paths/trajectories/search.js';
import type { PilotData } from '../pilot-data.js';

/** A descent takes time in d³, so no search is made in more coordinates than this. */
const MOST_COORDINATES = 24;
/** The work for the nearest optimum, and for the other starts. Training goes on with those. */
const WORK = { nearest: 1.5 * SECOND, others: 0.1 * SECOND };

/** The local optima of a control problem: one whose f is concave or convex in Du, reads no D²u, and has no conditions on its paths. */
export function localOptimaOf({
  model,
  layout,
  meter,
  starts,
  visits,
  inspection,
}: PilotData): Optima | null {
  const { spread, diffusion } = inspection.process;
  if (
    layout.fan !== 2 ||
    model.d > MOST_COORDINATES ||
    isConstrained(model) ||
    model.domain ||
    diffusion.proportional
  )
    return null;
  const equation = { model, layout, meter };
  const size = inspection.scales.variation || 1;
  const sense = senseOf(equation, visits, spread, size);
  if (!sense || !(starts[0].t < model.T)) return null;
  const hamiltonian = new Hamiltonian(equation, sense, spread, size, spaced(visits, 4));
  const search = Search.open(hamiltonian, starts[0], WORK.nearest);
  return search?.run(new Random().seed(9), hamiltonian.work + WORK.others, true) ?? null;
}

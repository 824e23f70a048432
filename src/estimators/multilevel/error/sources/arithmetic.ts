import { boundOf, type ErrorSource } from './source.js';

/** The rounding in a sum of samples, relative to u. */
export const SUM_ROUNDING = 1e-13;

export const roundingError: ErrorSource = ({ wholeMagnitude }) =>
  boundOf({ fixed: SUM_ROUNDING * wholeMagnitude });

/** What was measured of the control variate beforehand: the error of its finite differences, a fit's part on heavy paths, and the compensators of plain paths. */
export const controlError: ErrorSource = ({ learned, design }) =>
  boundOf({ fixed: (learned ?? design.control ?? design.inspection.constraints?.plain)?.bias ?? 0 });

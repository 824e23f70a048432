import { Layout, readsOf } from '../core/layout.js';
import type { Settings } from '../core/settings.js';
import type { Solution } from '../core/solution.js';

/** The jet that the user asked for at the root. */
export const rootLayout = (d: number, { gradient, hessian }: Settings): Layout =>
  new Layout(d, readsOf(gradient, hessian));

/** Unpacks a root jet and its errors into the fields of a solution. */
export function derivativeFields(
  layout: Layout,
  jet: number[],
  errors: number[],
): Pick<Solution, 'gradient' | 'hessian'> {
  const { hessianStart, width } = layout;
  return {
    ...(hessianStart > 1 && {
      gradient: { value: jet.slice(1, hessianStart), standardError: errors.slice(1, hessianStart) },
    }),
    ...(width > hessianStart && {
      hessian: { value: layout.hessianRows(jet), standardError: layout.hessianRows(errors) },
    }),
  };
}

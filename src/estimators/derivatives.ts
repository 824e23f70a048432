import type { Settings } from '../core/input/settings.js';
import { Layout, readsOf } from '../core/model/layout.js';
import type { Solution } from '../core/api/solution.js';

const layouts = new WeakMap<Settings, Layout>();

/** The jet that the user asked for at the root. A run builds it once, since for a full Hessian it is large. */
export function rootLayout(d: number, settings: Settings): Layout {
  if (layouts.get(settings)?.d !== d)
    layouts.set(settings, new Layout(d, readsOf(settings.gradient, settings.hessian)));
  return layouts.get(settings)!;
}

/** Unpacks a root jet and its errors into the fields of a solution. */
export function derivativeFields(
  layout: Layout,
  jet: number[],
  errors: number[],
): Pick<Solution, 'gradient' | 'hessian'> {
  const { gradientStart, hessianStart, width } = layout;
  return {
    ...(hessianStart > gradientStart && {
      gradient: {
        value: jet.slice(gradientStart, hessianStart),
        standardError: errors.slice(gradientStart, hessianStart),
      },
    }),
    ...(width > hessianStart && {
      hessian: { value: layout.hessianRows(jet), standardError: layout.hessianRows(errors) },
    }),
  };
}

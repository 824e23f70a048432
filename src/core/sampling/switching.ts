import gammainc from '@stdlib/math-base-special-gammainc';
import gammaln from '@stdlib/math-base-special-gammaln';
import gamma from '@stdlib/random-base-gamma';
import { UNSET } from '../doubles.js';
import type { Random } from './random.js';

/** One switch. It is filled in place, so that no double crosses a call. */
export class Switch {
  /** Input: the time left, T − t. */
  horizon = UNSET;
  /** min(τ, T − t). */
  wait = UNSET;
  matured = false;
  /** 1/F̄(T − t) at maturity, else 1/ρ(τ). */
  weight = UNSET;
}

export interface SwitchingLaw {
  draw(out: Switch): void;
}

/** ρ(τ) = λ e^{−λτ}. */
function exponentialLaw(rate: number, random: Random): SwitchingLaw {
  const uniform = new Float64Array(1);
  return {
    draw(out) {
      random.uniforms(uniform, 1);
      // Siblings share a horizon, so its survival weight is usually still in place.
      const survival = out.matured && out.wait === out.horizon ? out.weight : Math.exp(rate * out.horizon);
      const wait = uniform[0] * survival <= 1 ? Infinity : -Math.log(uniform[0]) / rate;
      out.matured = wait >= out.horizon;
      out.wait = out.matured ? out.horizon : wait;
      out.weight = out.matured ? survival : 1 / (rate * uniform[0]);
    },
  };
}

/** ρ(τ) = λ^α τ^{α−1} e^{−λτ} / Γ(α). */
function gammaLaw(rate: number, shape: number, random: Random): SwitchingLaw {
  const variate = gamma.factory(shape, rate, { prng: () => random.uniform() });
  const logNormaliser = gammaln(shape) - shape * Math.log(rate);
  return {
    draw(out) {
      // A small shape can give a wait so short that W would amplify nothing but rounding.
      const wait = Math.max(variate(), 1e-14 * out.horizon);
      if (wait < out.horizon)
        out.weight = Math.exp(logNormaliser + rate * wait - (shape - 1) * Math.log(wait));
      else if (!out.matured || out.wait !== out.horizon)
        out.weight = 1 / gammainc(rate * out.horizon, shape, true, true);
      out.matured = wait >= out.horizon;
      out.wait = Math.min(wait, out.horizon);
    },
  };
}

/** Make a new law after each seeding: @stdlib's gamma seeds a generator of its own from the stream. */
export function switchingLaw(rate: number, shape: number, random: Random): SwitchingLaw {
  return shape === 1 ? exponentialLaw(rate, random) : gammaLaw(rate, shape, random);
}

import gammaln from '@stdlib/math-base-special-gammaln';

/**
 * E[exp(−λ ∫₀^τ ds/Y)] for dY = (a − kY)ds + c√Y dW from Y₀ = y. With ν = 2a/c² − 1,
 * α = (√(ν² + 8λ/c²) − ν)/2, β = 2α + ν + 1 and z = 2ky/(c²(e^{kτ} − 1)), it is
 * z^α Γ(β − α)/Γ(β) · e^{−z} M(β − α, β, z), where M is Kummer's function.
 */
export function inverseLaplace(
  lambda: number,
  tau: number,
  y: number,
  a: number,
  k: number,
  c: number,
): number {
  if (tau === 0 || lambda === 0) return 1;
  const nu = (2 * a) / (c * c) - 1;
  const alpha = (Math.sqrt(nu * nu + (8 * lambda) / (c * c)) - nu) / 2;
  const beta = 2 * alpha + nu + 1;
  const z = (2 * y) / (c * c * (k === 0 ? tau : Math.expm1(k * tau) / k));
  // Kummer's series times e^{−z} is a mean over a Poisson count, which has all its mass near z.
  const reach = 12 * Math.sqrt(z) + 30;
  let result = 0;
  for (let n = Math.max(0, Math.floor(z - reach)); n < z + reach; n++) {
    result += Math.exp(
      (n + alpha) * Math.log(z) - z - gammaln(n + 1) + gammaln(beta - alpha + n) - gammaln(beta + n),
    );
  }
  return result;
}

import type { Random } from '../../../core/sampling/random.js';
import { INITIAL_GAIN } from '../../../numerics/neural/descent.js';
import { DEPTH, matricesOf, weightCountOf } from '../../../numerics/neural/perceptron.js';
import { pack, unpack } from '../../../numerics/packing.js';
import { architectureOf, type DeepFit } from '../form.js';
import { TIME_FEATURES } from '../time-features.js';

/**
 * The same function on a wider network, as in Net2Net: new units get random inputs, and no old unit or output reads them yet.
 * Those of the first layer are drawn for whitened offsets.
 */
export function widened(fit: DeepFit, width: number, whitening: Float64Array, random: Random): DeepFit {
  const old = architectureOf(fit);
  if (width <= old.width) return fit;
  const d = fit.spread.length;
  const architecture = { ...old, width };
  const [known, weights] = [unpack(fit.weights.packed), new Float32Array(weightCountOf(architecture))];
  const [normals, oldMatrices] = [new Float64Array(Math.max(width, old.inputs)), matricesOf(old)];
  let [from, to] = [0, 0];
  matricesOf(architecture).forEach(([rows], l) => {
    const [oldRows] = oldMatrices[l];
    for (let i = 0; i < oldRows; i++)
      weights.set(known.subarray(from + i * old.width, from + (i + 1) * old.width), to + i * width);
    const fanIn = l === 0 ? d + TIME_FEATURES : rows;
    for (let unit = old.width; l < DEPTH && unit < width; unit++) {
      random.normals(normals, fanIn);
      for (let i = 0; i < fanIn; i++) {
        let entry = l === 0 && i < d ? 0 : normals[i];
        for (let j = 0; l === 0 && i < d && j < d; j++) entry += whitening[j * d + i] * normals[j];
        weights[to + i * width + unit] =
          (INITIAL_GAIN[l === 0 ? 'first' : 'later'] * entry) / Math.sqrt(fanIn);
      }
    }
    from += oldRows * old.width;
    to += rows * width;
  });
  return { ...fit, weights: { ...fit.weights, width, packed: pack(weights) } };
}

// The envelope theorem. If f is an optimum over controls, its first derivatives are those with the best control held fixed.

/** While `isHeld`, f keeps the control of its last free call. */
export interface Envelope {
  isHeld: boolean;
}

// A registered symbol, so that the ESM and CommonJS builds recognise each other's drivers.
const ENVELOPE = Symbol.for('nested-pde.envelope');

export const withEnvelope = <Driver extends object>(f: Driver, envelope: Envelope): Driver =>
  Object.assign(f, { [ENVELOPE]: envelope });

export const envelopeOf = (f: unknown): Envelope | null =>
  (f as { [ENVELOPE]?: Envelope } | null)?.[ENVELOPE] ?? null;

import { Mark } from '../mark.js';

// The envelope theorem. If f is an optimum over controls, its first derivatives are those with the best control held fixed.

/** While `isHeld`, f keeps the control of its last free call. */
export interface Envelope {
  isHeld: boolean;
}

const ENVELOPE = new Mark<Envelope>('envelope');

export const withEnvelope = <Driver extends object>(f: Driver, envelope: Envelope): Driver =>
  ENVELOPE.attach(f, envelope);

export const envelopeOf = (f: unknown): Envelope | null => ENVELOPE.of(f) ?? null;

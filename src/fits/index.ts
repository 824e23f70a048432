import type { Fit } from '../paths/approximation/approximation.js';
import type { FitForm } from '../paths/approximation/context.js';
import { dated } from './dated/index.js';
import { expansion } from './expansion/index.js';
import { grid } from './grid/index.js';
import type { Continuation, ErrorTerms, FitKind } from './kind.js';
import { network } from './network/index.js';
import { deep } from './deep/index.js';

// The fits, which serve as control variates. `kind.ts` says what a kind must offer, `setup/` what all of them start from, and
// `training.ts` runs their trainers as a portfolio.

/** A checkpoint stores each trainer's state under its name here. */
export const FIT_KINDS: Record<string, FitKind> = { network, grid, expansion, deep, dated };

export const kindOf = (fit: Fit): FitKind => Object.values(FIT_KINDS).find((kind) => kind.owns(fit))!;

export const formOf = (fit: Fit): FitForm => kindOf(fit).form!;

export const errorTermsOf = (fit: Fit): ErrorTerms => kindOf(fit).errorTerms(fit);

const STAYING: Continuation<Fit> = {
  detached: (learned) => learned,
  withTangent: (fit) => ({ fit, work: 0 }),
  at: (fit) => fit,
  givesOwnRules: () => false,
};

export const continuationOf = (fit: Fit): Continuation<Fit> => kindOf(fit).continuation ?? STAYING;

import { VERSION, type StoredHierarchy, type StoredState } from './schema.js';

/** Version 1 had no learned control variate. */
function fromVersion1(state: StoredState): StoredState {
  if (!state.sums || !('ladders' in state.sums)) return state;
  const { ladders, derivatives } = state.sums;
  const unlearned = (hierarchy: StoredHierarchy): StoredHierarchy => ({ ...hierarchy, learned: null });
  return {
    ...state,
    sums: {
      ...state.sums,
      ladders: ladders.map(unlearned),
      derivatives: derivatives && unlearned(derivatives),
      learning: null,
    },
  };
}

/** Entry k takes a state from version k + 1 to the next. */
const MIGRATIONS = [fromVersion1];

export const isKnownVersion = (version: unknown): version is number =>
  Number.isInteger(version) && (version as number) >= 1 && (version as number) <= VERSION;

/** A state of any known version, in the current one. */
export const migrated = (state: StoredState, version: number): StoredState =>
  MIGRATIONS.slice(version - 1).reduce((current, migrate) => migrate(current), state);

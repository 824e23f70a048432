/** The keys that a checkpoint stores under another name than the source has. Each is renamed at any depth. */
const STORED_KEYS = {
  hierarchies: 'ladders',
  failed: 'retired',
  farOutlier: 'farJump',
  rareOutlier: 'rareJump',
  rareOutliers: 'rareJumps',
  remainderOutlier: 'remainderJump',
  errorEstimate: 'appraisal',
  residualCovariance: 'leftovers',
} as const;

type StoredKeys = typeof STORED_KEYS;
type LiveKeys = { [Key in keyof StoredKeys as StoredKeys[Key]]: Key };

const LIVE_KEYS = Object.fromEntries(Object.entries(STORED_KEYS).map(([live, stored]) => [stored, live]));

type Renamed<Data, Names> = Data extends unknown[]
  ? { [Index in keyof Data]: Renamed<Data[Index], Names> }
  : Data extends object
    ? {
        [Key in keyof Data as Key extends keyof Names ? Names[Key] & string : Key]: Renamed<Data[Key], Names>;
      }
    : Data;

export type WithLiveKeys<Data> = Renamed<Data, LiveKeys>;

function renamed(data: unknown, names: Record<string, string>): unknown {
  if (Array.isArray(data))
    return typeof data[0] === 'number' ? data : data.map((entry) => renamed(entry, names));
  if (typeof data !== 'object' || data === null) return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, value]) => [names[key] ?? key, renamed(value, names)]),
  );
}

export const withStoredKeys = <Data>(data: Data): Renamed<Data, StoredKeys> =>
  renamed(data, STORED_KEYS) as Renamed<Data, StoredKeys>;

export const withLiveKeys = <Data>(data: Data): WithLiveKeys<Data> =>
  renamed(data, LIVE_KEYS) as WithLiveKeys<Data>;

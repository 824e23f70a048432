/**
 * Plain data with every number as JSON can carry it, so that a run goes on alike from a checkpoint and on a cluster. A number that is
 * not finite becomes the largest that is, which as an error or a loss means that there is no bound.
 */
export function asJson<Data>(data: Data): Data {
  if (typeof data === 'number')
    return (Number.isFinite(data) ? data + 0 : data < 0 ? -Number.MAX_VALUE : Number.MAX_VALUE) as Data;
  if (Array.isArray(data)) return data.map(asJson) as Data;
  if (typeof data !== 'object' || data === null) return data;
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, asJson(value)])) as Data;
}

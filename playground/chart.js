import * as Plot from '@observablehq/plot';

/** Bands up to this many times as wide as the latest set the axis. */
const WIDEST = 6;

/** The estimate and its band against time. The axis follows the latest band, so that the closing stays visible. */
export function chart(history, truth, width) {
  const latest = history.at(-1);
  const recent = history.filter(({ low, high }) => high - low <= WIDEST * (latest.high - latest.low));
  const ends = recent.flatMap(({ low, high }) => [low, high]).concat(truth ?? []);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const margin = (most - least || 1e-9) / 4;
  return Plot.plot({
    width,
    height: 320,
    marginLeft: 84,
    marginBottom: 40,
    clip: true,
    style: 'font-size: 12px',
    ariaLabel: 'The estimate and its 95% band against time',
    x: { label: 'seconds', zero: true, ticks: width / 90 },
    y: { label: null, grid: true, domain: [least - margin, most + margin], ticks: 6 },
    marks: [
      Plot.areaY(history, { x: 'seconds', y1: 'low', y2: 'high', fill: '#0072b2', fillOpacity: 0.25 }),
      Plot.ruleX(history.slice(-1), {
        x: 'seconds',
        y1: 'low',
        y2: 'high',
        stroke: '#0072b2',
        strokeWidth: 4,
      }),
      Plot.line(history, { x: 'seconds', y: 'value', stroke: '#0072b2', strokeWidth: 2 }),
      Plot.ruleY(truth === undefined ? [] : [truth], {
        stroke: '#d55e00',
        strokeDasharray: '6 4',
        strokeWidth: 2,
      }),
    ],
  });
}

import * as Plot from '@observablehq/plot';

/** The names of the axes. The first is time. */
export const axesOf = ({ x0 }) => ['t', ...Array.from(x0, (_, i) => `x${i + 1}`)];

/** Contours of u over two axes, through the start, which is marked. */
export function picture({ surface, problem, region }, axes, width) {
  const names = axesOf(problem);
  const start = [0, ...problem.x0];
  const [[x1, x2], [y1, y2]] = axes.map((axis) =>
    axis === 0 ? [0, problem.T] : [region.lower, region.upper],
  );
  const value = (across, up) => {
    const [t, ...x] = start.with(axes[0], across).with(axes[1], up);
    return surface.value(Math.min(Math.max(t, 0), problem.T), x);
  };
  return Plot.plot({
    width,
    height: 270,
    marginBottom: 40,
    style: 'font-size: 12px',
    ariaLabel: `u over ${names[axes[0]]} and ${names[axes[1]]}`,
    x: { label: names[axes[0]], ticks: 5 },
    y: { label: names[axes[1]], ticks: 5 },
    color: { scheme: 'viridis', legend: true, label: 'u', width, marginLeft: 40, marginRight: 20 },
    marks: [
      Plot.contour({ fill: value, x1, x2, y1, y2, pixelSize: 5, thresholds: 16 }),
      Plot.dot([axes.map((axis) => start[axis])], { r: 5, fill: '#d55e00', stroke: 'white' }),
    ],
  });
}

import { writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';

export const COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#d55e00'];

/** Saves a plot as one SVG in docs/figures. Plot's own title and legend are HTML, so they are drawn as marks. */
export function draw(name, { title, legend, width, marks, ...options }) {
  const corner = { frameAnchor: 'top-left', facet: 'super', fontSize: 13 };
  const offsets = legend.map((_, k) =>
    legend.slice(0, k).reduce((total, label) => total + 7.5 * label.length + 30, 0),
  );
  const svg = Plot.plot({
    document: parseHTML('<html></html>').document,
    width,
    marginTop: 84,
    marginLeft: 64,
    marginBottom: 44,
    color: { domain: legend, range: COLOURS },
    marks: [
      Plot.frame({ stroke: '#bbb' }),
      Plot.text([title], { ...corner, dy: -78, fontWeight: 'bold' }),
      ...legend.map((label, k) =>
        Plot.text([`● ${label}`], { ...corner, dy: -56, dx: offsets[k], fill: COLOURS[k] }),
      ),
      ...marks,
    ],
    ...options,
  });
  svg.setAttribute('style', 'background: white; color: black; font-size: 12px');
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  const rounded = svg.outerHTML.replace(/(\d\.\d\d)\d{6,}/g, '$1');
  writeFileSync(new URL(`../../docs/figures/${name}.svg`, import.meta.url), `${rounded}\n`);
}

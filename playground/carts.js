// Draws simulated runs of a cart and pole in motion. Lengths are in metres, and the pole is 1 long.

const CART = { width: 0.5, height: 0.22 };
/** A run plays at this part of real speed, and then rests for these seconds. */
const PLAY = { speed: 0.5, rest: 0.7 };
/** The largest force is drawn this long. */
const ARROW = 0.9;

function shape(name, attributes) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return node;
}

/** It goes on for as long as the drawing is in the page. */
export function animateCarts(parent, { times, states, controls }) {
  const [paths, count, d] = states.shape;
  const places = states.data.filter((_, k) => k % d === 0);
  const [left, right] = [Math.min(...places) - 1.2, Math.max(...places) + 1.2];
  const strongest = Math.max(...controls.data.subarray(0, count).map(Math.abs)) || 1;
  const svg = shape('svg', {
    viewBox: `${left} -1.2 ${right - left} 1.75`,
    role: 'img',
    'aria-label': 'Carts that balance their poles',
  });
  svg.append(
    shape('path', {
      d: `M${left} ${CART.height}H${right}M0 ${CART.height}v0.1`,
      stroke: '#888',
      'stroke-width': 0.02,
    }),
  );
  const carts = Array.from({ length: paths }, (_, path) => {
    const [cart, pole] = [shape('g', { opacity: path === 0 ? 1 : 0.18 }), shape('g', {})];
    pole.append(
      shape('path', { d: 'M0 0V-1', stroke: '#d55e00', 'stroke-width': 0.04 }),
      shape('circle', { cy: -1, r: 0.08, fill: '#d55e00' }),
    );
    cart.append(shape('rect', { ...CART, x: -CART.width / 2, rx: 0.04, fill: '#0072b2' }), pole);
    return { cart, pole };
  });
  const arrow = shape('path', { fill: 'none', stroke: 'currentColor', 'stroke-width': 0.025 });
  carts[0].cart.append(arrow);
  svg.append(...carts.map(({ cart }) => cart).reverse());
  parent.replaceChildren(svg);

  function show(slot) {
    carts.forEach(({ cart, pole }, path) => {
      const [place, angle] = states.data.subarray((path * count + slot) * d);
      cart.setAttribute('transform', `translate(${place})`);
      pole.setAttribute('transform', `rotate(${(angle * 180) / Math.PI})`);
    });
    const length = (ARROW * controls.data[slot]) / strongest;
    const head = Math.max(-0.08, Math.min(0.08, length));
    arrow.setAttribute('d', `M0 0.42h${length}m${-head} ${-head}l${head} ${head}l${-head} ${head}`);
  }

  if (matchMedia('(prefers-reduced-motion: reduce)').matches) return show(Math.floor(count / 3));
  const [began, duration] = [performance.now(), (times.at(-1) - times[0]) / PLAY.speed];
  (function frame() {
    const part = (((performance.now() - began) / 1000) % (duration + PLAY.rest)) / duration;
    show(Math.round(Math.min(part, 1) * (count - 1)));
    if (svg.isConnected) requestAnimationFrame(frame);
  })();
}

// Each is a function of its fields. The editor shows the same files as text.
export { default as cartAndPole } from './sources/cart-and-pole.js';
export { default as callableNote } from './sources/callable-note.js';
export { default as doubleWells } from './sources/double-wells.js';
export { default as americanPut } from './sources/american-put.js';
export { default as ring } from './sources/ring.js';
export { default as crashes } from './sources/crashes.js';
export { default as hjb } from './sources/hjb.js';
export { default as portfolio } from './sources/portfolio.js';
export { default as cir } from './sources/cir.js';
export { default as toy } from './sources/toy.js';
export { default as allenCahn } from './sources/allen-cahn.js';
export { default as defaultRisk } from './sources/default-risk.js';
export { default as barenblatt } from './sources/barenblatt.js';

/** A locally optimal trajectory of a control problem, with its noise left out. */
export interface Optimum {
  /** What it costs with the noise, by Laplace's approximation. */
  cost: number;
  /** The part of its cost that goes on steering: ∫ of the Bregman divergence of H from Du to 0. */
  effort: number;
  /** How many starts have led to it. */
  finds: number;
  /** Set on the one that descent finds from the path that nothing steers. */
  isNearest?: true;
  /** Set on one that the control cannot follow without help from the noise: the price of that, which is in its cost. */
  priceOfLuck?: number;
  /** x and Du at the times of the search. */
  states: number[][];
  costates: number[][];
}

/** What a search for the local optima of a control problem has found, from the first start. `../trajectories/` makes it. */
export interface Optima {
  /** 1 if u is a least cost, as f is concave in Du. −1 if it is a largest reward, whose negative the costs here then are. */
  sense: 1 | -1;
  /** The λ of the Cole–Hopf transform: noise takes a route with a chance in proportion to exp(−cost/λ). */
  temperature: number;
  times: number[];
  /** The least cost first. */
  routes: Optimum[];
  /** The steps that resolve a trajectory, and the lengths of the coordinates. */
  steps: number;
  lengths: number[];
  /** The starts that have been tried, and how many of them since the last one that found a route that matters. */
  starts: number;
  fruitless: number;
  /** Whether any start has come to rest away from the routes, at whatever cost. */
  hasOthers: boolean;
}

/**
 * How far the least cost lies below that of a policy which misses some routes, given by how much each costs more than it. That is
 * λ·ln(1 + Σ exp(−excess/λ)), which with no noise is the most that any one saves.
 */
export function gainFrom(excesses: number[], temperature: number): number {
  const least = Math.min(0, ...excesses);
  if (!(temperature > 0)) return 0 - least;
  const total = [0, ...excesses].reduce((sum, excess) => sum + Math.exp((least - excess) / temperature), 0);
  return temperature * Math.log(total) - least;
}

/** By Good and Turing's estimate, the routes that no start has found weigh about as much as those that one alone has. */
export const withUnfound = (routes: Optimum[]): Optimum[] => [
  ...routes,
  ...routes.filter(({ finds }) => finds === 1),
];

/** A fit has up to this many routes, which cost no more than the best by this many temperatures. */
const ROUTES = { most: 6, temperatures: 4 };

/** The routes that a fit should have. */
export const likelyRoutes = ({ routes, temperature }: Optima): Optima['routes'] =>
  routes.filter(
    ({ cost }, k) =>
      k === 0 || (k < ROUTES.most && cost - routes[0].cost < ROUTES.temperatures * temperature),
  );

/** Work is counted in rough nanoseconds, from the numbers of draws and evaluations alone. */
export const SECOND = 1e9;

export const terminalCost = (d: number): number => 15 + 1.2 * d;

export const driverCost = (d: number, width: number): number => 30 + 2 * d + 3 * width;

/** That of finding where moving walls are at one time. A step does so for its start, its end, and its μ and σ. */
export const movingWallsCost = (d: number): number => 3 * (500 + 60 * d);

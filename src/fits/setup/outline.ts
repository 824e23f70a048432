/** What the process looks like before any fit: points that it visits, and the sizes of x and u. */
export interface Outline {
  smooth: boolean;
  proportional: boolean;
  points: { t: number; x: Float64Array }[];
  spread: number[];
  magnitude: number;
  /** How far off in each coordinate lie data that f can carry to the start. Empty if there are none. */
  pull: number[];
}

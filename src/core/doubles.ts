/**
 * The first value of a field that hot loops write doubles to. It is never read. V8 stores a field that starts as 0 as a small
 * integer, and throws away the compiled code of every reader when the first fraction arrives.
 */
export const UNSET = 0.5;

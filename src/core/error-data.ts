import { ClusterError, EvaluationError, InputError, isError, messageOf, NestedPdeError } from './errors.js';

/** An error as plain data, so that it keeps its type and fields on the way back from a worker. */
export interface ErrorData {
  name: string;
  message: string;
  field?: string;
  t?: number;
  x?: number[];
  cause?: { message: string; stack?: string };
}

export function errorToData(error: unknown): ErrorData {
  const own = error instanceof NestedPdeError;
  const { field, t, x } = own ? (error as Partial<EvaluationError>) : ({} as ErrorData);
  const cause = own ? error.cause : error;
  return {
    name: own ? error.name : 'NestedPdeError',
    message: messageOf(error),
    field,
    t,
    x,
    cause: isError(cause) ? { message: cause.message, stack: cause.stack } : undefined,
  };
}

export function errorFromData({
  name,
  message,
  field = '',
  t = NaN,
  x = [],
  cause,
}: ErrorData): NestedPdeError {
  const options = cause && { cause: Object.assign(new Error(cause.message), { stack: cause.stack }) };
  if (name === 'EvaluationError') return new EvaluationError(field, t, x, message, options);
  if (name === 'InputError') return new InputError(field, message, options);
  return name === 'ClusterError' ? new ClusterError(message, options) : new NestedPdeError(message, options);
}

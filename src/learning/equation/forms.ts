import type { Layout } from '../../core/model/layout.js';
import type { Approximation } from '../approximation/approximation.js';
import type { Calendar } from '../approximation/calendar.js';
import type { Subject } from '../approximation/subject.js';
import type { NetworkFit } from '../network/form.js';
import { Network } from '../network/network.js';

/** The stored form of an approximation. */
export type Fit = NetworkFit;

/** A fit as a function, with the derivatives of `layout` among those that it gives. */
export const approximationFrom = (
  subject: Subject,
  fit: Fit,
  layout: Layout,
  calendar: Calendar,
): Approximation => new Network(subject, fit, layout, calendar.longestPeriod);

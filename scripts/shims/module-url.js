import { pathToFileURL } from 'node:url';

export const moduleUrl = pathToFileURL(__filename).href;

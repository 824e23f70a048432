import { messageOf } from '../../core/errors.js';
import { checkProblem } from '../../core/input/problem.js';
import { differenceOf, fingerprintOf } from '../checkpoint/fingerprint.js';
import type { ModuleSource } from '../local/host.js';
import { importModule, loadProblem } from '../workers/load.js';
import { LIBRARY_VERSION, moduleIdentity, type Identity } from './protocol.js';

export type Admission = { source: ModuleSource } | { refusal: string };

const REMEMBERED = 256;

/** Loads the modules that a worker may run, and returns the test that a job must pass. */
export async function openCatalogue(urls: string[]): Promise<(identity: Identity) => Promise<Admission>> {
  const modules = await Promise.all(urls.map(async (url) => ({ url, ...(await moduleIdentity(url)) })));
  await Promise.all(urls.map(importModule));

  const admit = async ({
    version,
    module,
    export: name,
    args,
    fingerprint,
  }: Identity): Promise<Admission> => {
    if (version !== LIBRARY_VERSION) {
      return {
        refusal: `A worker runs nested-pde ${LIBRARY_VERSION}, and the job is for ${version}. Install one version everywhere.`,
      };
    }
    const matches = modules.filter(({ digest }) => digest === module.digest);
    let cause = modules.some((own) => own.name === module.name)
      ? `its copy of ${module.name} differs`
      : `it has ${modules.map((own) => own.name).join(', ')} but not ${module.name}`;
    for (const { url } of matches) {
      const source = { url, export: name, args };
      const part = differenceOf(fingerprintOf(checkProblem(await loadProblem(source))), fingerprint);
      if (!part) return { source };
      cause = `in its ${module.name}, the problem's ${part} differs`;
    }
    return {
      refusal: `A worker has another problem: ${cause}. Restart it with the same files as the coordinator.`,
    };
  };

  const known = new Map<string, Promise<Admission>>();
  return (identity) => {
    const key = JSON.stringify(identity);
    if (known.size > REMEMBERED) known.clear();
    if (!known.has(key)) {
      known.set(
        key,
        admit(identity).catch((error: unknown) => ({
          refusal: `A worker cannot load the problem: ${messageOf(error)}`,
        })),
      );
    }
    return known.get(key)!;
  };
}

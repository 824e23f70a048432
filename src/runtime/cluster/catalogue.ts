import type { ModuleSource } from '../local/host.js';
import { loadingRemedy } from '../threads/environment.js';
import { importModule } from '../workers/load.js';
import { LIBRARY_VERSION, moduleIdentity, type Identity } from './protocol.js';

/** The worker's own copies of the module that a job names, or why it has none. */
export type Catalogue = (identity: Identity) => { sources: ModuleSource[] } | { refusal: string };

export const anotherProblem = (cause: string): { refusal: string } => ({
  refusal: `A worker has another problem: ${cause}. Restart it with the same files as the coordinator.`,
});

/** Loads the modules that a worker may run. Whether one gives the job's very problem is for each thread to prove. */
export async function openCatalogue(urls: string[]): Promise<Catalogue> {
  const modules = await Promise.all(urls.map(async (url) => ({ url, ...(await moduleIdentity(url)) })));
  await Promise.all(urls.map((url) => importModule(url, { loadingRemedy })));
  return ({ version, module, export: name, args }) => {
    if (version !== LIBRARY_VERSION)
      return {
        refusal: `A worker runs nested-pde ${LIBRARY_VERSION}, and the job is for ${version}. Install one version everywhere.`,
      };
    const matches = modules.filter(({ digest }) => digest === module.digest);
    if (matches.length > 0) return { sources: matches.map(({ url }) => ({ url, export: name, args })) };
    const names = modules.map((own) => own.name);
    return anotherProblem(
      names.includes(module.name)
        ? `its copy of ${module.name} differs`
        : `it has ${names.join(', ')} but not ${module.name}`,
    );
  };
}

// Compiles the SIMD kernels, and writes them as text so that no bundler or host has a binary file to find.
import { writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

const folder = 'src/numerics';
const flags = '--outFile simd.wasm -O3 --enable simd --importMemory --noExportMemory --runtime stub';
let bytes;
const sources = ['simd', 'single'].map((name) => `${folder}/assembly/${name}.ts`);
const { error, stderr } = await asc.main([...sources, ...flags.split(' ')], {
  writeFile: (_, contents) => void (bytes = contents),
});
if (error) throw new Error(stderr.toString());
writeFileSync(
  `${folder}/simd.generated.ts`,
  `// Written by scripts/build-kernels.js.\nexport const SIMD_BYTES = '${Buffer.from(bytes).toString('base64')}';\n`,
);

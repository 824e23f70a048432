import { fileURLToPath } from 'node:url';

export default {
  base: './',
  worker: { format: 'es' },
  build: {
    outDir: '../site/playground',
    emptyOutDir: true,
    chunkSizeWarningLimit: 1200,
    license: { fileName: 'LICENSES.txt' },
    // The problems and the library are entries of their own, with their exports kept, so that workers can import them.
    rollupOptions: {
      input: [
        'index.html',
        'problems.js',
        'library/library.js',
        'library/benchmarks.js',
        'library/ndarray.js',
      ].map((file) => fileURLToPath(new URL(file, import.meta.url))),
      preserveEntrySignatures: 'strict',
      output: { entryFileNames: '[name].js' },
    },
  },
};

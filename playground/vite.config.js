import { fileURLToPath } from 'node:url';

export default {
  base: './',
  build: {
    outDir: '../site/playground',
    emptyOutDir: true,
    chunkSizeWarningLimit: 800,
    license: { fileName: 'LICENSES.txt' },
    // The problems are an entry of their own, with their exports kept, so that workers can import them.
    rollupOptions: {
      input: ['index.html', 'problems.js'].map((file) => fileURLToPath(new URL(file, import.meta.url))),
      preserveEntrySignatures: 'strict',
      output: { entryFileNames: '[name].js' },
    },
  },
};

export * from 'nested-pde/ndarray';

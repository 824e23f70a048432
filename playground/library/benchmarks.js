export * from 'nested-pde/problems';

// What 'nested-pde' stands for in the editor.
export * from 'nested-pde';

// What 'nested-pde' stands for in the editor. Its other entries are beside this.
export * from 'nested-pde';

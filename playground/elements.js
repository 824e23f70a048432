export const element = (id) => document.getElementById(id);

export const write = (id, text) => (element(id).textContent = text);

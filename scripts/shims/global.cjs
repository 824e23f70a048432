// @stdlib can find the global object by generating code. Every supported engine has globalThis.
module.exports = () => globalThis;

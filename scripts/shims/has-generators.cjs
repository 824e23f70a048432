// @stdlib tests for generators with eval as it loads, which a content security policy reports as a breach.
module.exports = () => true;

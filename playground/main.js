import { simulate, solveAsync, solvePolicyAsync, solveSurfaceAsync } from 'nested-pde';
import { animateCarts } from './carts.js';
import { CATALOGUE, checkCounts } from './catalogue.js';
import { chart } from './chart.js';
import { element, write } from './elements.js';
import { openForm, settings } from './form.js';
import { axesOf, picture } from './picture.js';
import * as problems from './problems.js';
import { truthOf } from './truths.js';
import { solveTyped } from './typed.js';

/** A picture shows no finer an error than this, and is not worth a longer wait. */
const PICTURE = { relativeTolerance: 0.01, maxSeconds: 20 };
/** The runs of a policy that are drawn. */
const MOTION = { paths: 8, times: 121 };
const AXES = ['across', 'up'];
const RESULTS = [
  'estimate',
  'truth',
  'message',
  'mistakes',
  'override',
  'output',
  'chart',
  'picture',
  'caption',
  'carts',
  'achieved',
];

let controller = new AbortController();
let drawn;

function say(text) {
  const id = settings().code === null ? 'message' : 'mistakes';
  write(id, text);
  if (text) element(id).scrollIntoView({ block: 'nearest' });
}

/** Ends any run, and takes its results away. */
function clear() {
  controller.abort();
  controller = new AbortController();
  drawn = undefined;
  for (const id of RESULTS) write(id, '');
  element('function').hidden = element('motion').hidden = true;
  element('progress').value = 0;
  write('status', 'ready');
  setRunning(false);
}

function setRunning(running) {
  element('settings').disabled = element('run').disabled = running;
  element('stop').disabled = !running;
}

function draw(changed = 'across') {
  const [own, other] = (changed === 'across' ? AXES : AXES.toReversed()).map(element);
  if (own.selectedIndex === other.selectedIndex) other.selectedIndex = own.selectedIndex === 0 ? 1 : 0;
  const axes = AXES.map((id) => element(id).selectedIndex);
  if (drawn) element('picture').replaceChildren(picture(drawn, axes, element('picture').clientWidth));
}

async function showFunction(source, problem, region, options) {
  const names = axesOf(problem);
  AXES.forEach((id, k) => {
    element(id).replaceChildren(...names.map((name) => new Option(name)));
    element(id).selectedIndex = k + (names.length > 2 ? 1 : 0);
  });
  write('caption', 'Fitting u as a function…');
  const surface = await solveSurfaceAsync(source, { ...options, ...PICTURE, region });
  if (options.signal !== controller.signal) return;
  if (surface.error === Number.MAX_VALUE) return write('caption', surface.warnings[0]);
  drawn = { surface, problem, region };
  draw();
  write(
    'caption',
    `u through the start, which is the dot. Its RMS error is below ${surface.error.toPrecision(2)}.`,
  );
}

async function showPolicy(source, problem, options) {
  element('motion').hidden = false;
  write('achieved', 'Training the policy, which takes 10 to 30 seconds…');
  const policy = await solvePolicyAsync(source, options);
  if (options.signal !== controller.signal) return policy;
  write('achieved', '');
  if (policy.loss === Number.MAX_VALUE) return policy;
  animateCarts(element('carts'), simulate(problem, { ...MOTION, policy }));
  const figures = `It costs ${policy.achieved.value.toFixed(3)}, and is within ${policy.loss.toPrecision(2)} of the best.`;
  write(
    'achieved',
    `${MOTION.paths} runs of the policy, each with its own shoves. The arrow is the force on one. ${figures}`,
  );
  return policy;
}

async function run(signal) {
  const { name, values, tolerance, allowsControlVariate, code, isEdited } = settings();
  if (code === null) checkCounts(values);
  const truth = isEdited ? undefined : truthOf(name, values);
  write('truth', truth?.text ?? 'not known for this problem');

  const whileCurrent = (action) => (given) => signal === controller.signal && action(given);
  const history = [];
  const onProgress = whileCurrent(({ value, interval: [low, high], seconds, fraction }) => {
    element('progress').value = fraction;
    if (high === Number.MAX_VALUE) return write('estimate', 'no bound on the error');
    write('estimate', `${value.toPrecision(8)} ± ${(high - value).toExponential(1)}`);
    history.push({ value, low, high, seconds });
    element('chart').replaceChildren(chart(history, truth?.value, element('chart').clientWidth));
  });
  const options = {
    signal,
    tolerance,
    multilevel: allowsControlVariate ? {} : { controlVariate: 'none' },
    onProgress,
  };
  if (code !== null)
    return solveTyped(code, {
      ...options,
      onPrint: whileCurrent((line) => element('output').append(`${line}\n`)),
      onOverride: whileCurrent((exported) =>
        write('override', `The code exports ${exported}, which is used in place of this field.`),
      ),
    });

  const { region, hasCarts } = CATALOGUE[name];
  element('function').hidden = !region;
  const source = { module: new URL('problems.js', document.baseURI), export: name, args: [values] };
  const cores = Math.min(8, navigator.hardwareConcurrency || 1);
  const shared = { workers: Math.ceil(region ? cores / 2 : cores), signal };
  if (hasCarts) return showPolicy(source, problems[name](values), { ...shared, tolerance, onProgress });
  const drawing = region && showFunction(source, problems[name](values), region, shared);
  return (await Promise.all([solveAsync(source, { ...shared, ...options }), drawing]))[0];
}

for (const id of AXES) element(id).addEventListener('change', () => draw(id));
element('stop').addEventListener('click', () => controller.abort());
document.forms[0].addEventListener('submit', async (event) => {
  event.preventDefault();
  clear();
  const own = controller;
  write('status', 'running');
  setRunning(true);
  const { status, warnings } = await run(own.signal).catch(({ message }) => ({
    status: 'error',
    warnings: [message],
  }));
  if (own !== controller) return;
  const printed = element('output').textContent;
  if (status === 'error') clear();
  write('output', printed);
  write('status', status);
  setRunning(false);
  say(warnings.join(' '));
});
openForm(clear);

import { solveAsync, solveSurfaceAsync } from 'nested-pde';
import { CATALOGUE, checkCounts, codeOf, fieldsOf } from './catalogue.js';
import { chart } from './chart.js';
import { editorIn } from './editor.js';
import { axesOf, picture } from './picture.js';
import * as problems from './problems.js';
import { TRUTHS } from './truths.js';
import { solveTyped } from './typed.js';

/** A picture shows no finer an error than this, and is not worth a longer wait. */
const PICTURE = { relativeTolerance: 0.01, maxSeconds: 20 };
const AXES = ['across', 'up'];

const element = (id) => document.getElementById(id);
const write = (id, text) => (element(id).textContent = text);
const say = (text) => write(isEditing() ? 'mistakes' : 'message', text);
const isEditing = () => element('edit').checked;
const editor = editorIn(element('editor'));
/** The code that the editor was last given, which the user may have changed since. */
let controller, drawn, offered;

const fieldValues = () =>
  Object.fromEntries(
    [...element('fields').querySelectorAll('input')].map((input) => [input.name, input.valueAsNumber]),
  );

/** Puts the chosen problem in the editor, unless it is there already and only being shown again. */
function showEditor() {
  const code = codeOf(element('problem').value, fieldValues());
  if (isEditing() && code !== offered) editor.code = offered = code;
  element('code').hidden = !isEditing();
  element('fields').hidden = element('fields').disabled = isEditing();
  write('mistakes', '');
}

function showFields() {
  const { equation, tolerance } = CATALOGUE[element('problem').value];
  const labels = fieldsOf(element('problem').value).map(([name, value]) => {
    const label = document.createElement('label');
    label.append(
      name,
      Object.assign(document.createElement('input'), {
        name,
        value,
        type: 'number',
        step: 'any',
        required: true,
      }),
    );
    return label;
  });
  element('fields').replaceChildren(...labels);
  element('tolerance').value = tolerance;
  write('equation', equation);
  showEditor();
}

function draw(changed = 'across') {
  const [own, other] = (changed === 'across' ? AXES : AXES.toReversed()).map(element);
  if (own.selectedIndex === other.selectedIndex) other.selectedIndex = own.selectedIndex === 0 ? 1 : 0;
  const axes = AXES.map((id) => element(id).selectedIndex);
  if (drawn) element('picture').replaceChildren(picture(drawn, axes, element('picture').clientWidth));
}

/** Edited code is another problem, and a formula may refuse fields that the problem itself can take. */
function truthOf(name, values, isTyped) {
  try {
    const truth = isTyped && editor.code !== offered ? undefined : TRUTHS[name](values);
    return Number.isFinite(truth) ? truth : undefined;
  } catch {
    return undefined;
  }
}

async function showFunction(source, problem, region, options) {
  const names = axesOf(problem);
  AXES.forEach((id, k) => {
    element(id).replaceChildren(...names.map((name) => new Option(name)));
    element(id).selectedIndex = k + (names.length > 2 ? 1 : 0);
  });
  write('caption', 'Fitting u as a function…');
  const surface = await solveSurfaceAsync(source, { ...options, ...PICTURE, region });
  if (surface.error === Number.MAX_VALUE) return write('caption', surface.warnings[0]);
  drawn = { surface, problem, region };
  draw();
  write(
    'caption',
    `u through the start, which is the dot. Its RMS error is below ${surface.error.toPrecision(2)}.`,
  );
}

async function run() {
  const name = element('problem').value;
  const values = fieldValues();
  const isTyped = isEditing();
  if (!isTyped) checkCounts(values);
  const truth = truthOf(name, values, isTyped);
  write('truth', truth === undefined ? 'not known for this problem' : String(Number(truth.toPrecision(8))));

  const history = [];
  const onProgress = ({ value, interval: [low, high], seconds, fraction }) => {
    element('progress').value = fraction;
    if (high === Number.MAX_VALUE) return write('estimate', 'no bound on the error');
    write('estimate', `${value.toPrecision(8)} ± ${(high - value).toExponential(1)}`);
    history.push({ value, low, high, seconds });
    element('chart').replaceChildren(chart(history, truth, element('chart').clientWidth));
  };
  const region = !isTyped && CATALOGUE[name].region;
  element('function').hidden = !region;
  const source = { module: new URL('problems.js', document.baseURI), export: name, args: [values] };
  const cores = Math.min(8, navigator.hardwareConcurrency || 1);
  const shared = { workers: Math.ceil(region ? cores / 2 : cores), signal: controller.signal };
  const options = {
    signal: controller.signal,
    tolerance: element('tolerance').valueAsNumber,
    multilevel: element('control').checked ? {} : { controlVariate: 'none' },
    onProgress,
  };
  const [{ status, warnings }] = await Promise.all([
    isTyped ? solveTyped(editor.code, options) : solveAsync(source, { ...shared, ...options }),
    region && showFunction(source, problems[name](values), region, shared),
  ]);
  write('status', status);
  say(warnings.join(' '));
}

function setRunning(running) {
  element('settings').disabled = element('run').disabled = running;
  element('stop').disabled = !running;
}

element('problem').append(...Object.entries(CATALOGUE).map(([name, { title }]) => new Option(title, name)));
element('problem').addEventListener('change', showFields);
element('edit').addEventListener('change', showEditor);
for (const id of AXES) element(id).addEventListener('change', () => draw(id));
element('stop').addEventListener('click', () => controller.abort());
document.forms[0].addEventListener('submit', async (event) => {
  event.preventDefault();
  controller = new AbortController();
  drawn = undefined;
  for (const id of ['estimate', 'truth', 'message', 'mistakes', 'chart', 'picture', 'caption']) write(id, '');
  element('progress').value = 0;
  write('status', 'running');
  setRunning(true);
  try {
    await run();
  } catch (error) {
    controller.abort();
    write('status', 'error');
    say(error.message);
  } finally {
    setRunning(false);
  }
});
showFields();

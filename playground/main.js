import { solveAsync } from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { argumentsOf, CATALOGUE } from './catalogue.js';
import { chart } from './chart.js';

const element = (id) => document.getElementById(id);
const write = (id, text) => (element(id).textContent = text);
let controller;

function showFields() {
  const { fields, equation, tolerance } = CATALOGUE[element('problem').value];
  const labels = Object.entries(fields).map(([name, value]) => {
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
}

async function run() {
  const name = element('problem').value;
  const inputs = [...element('fields').querySelectorAll('input')];
  const args = argumentsOf(
    CATALOGUE[name],
    Object.fromEntries(inputs.map((input) => [input.name, input.valueAsNumber])),
  );
  const truth = problems[name](...args).reference;
  write(
    'truth',
    truth === undefined ? 'not known for these parameters' : String(Number(truth.toPrecision(8))),
  );

  const history = [];
  const onProgress = ({ value, interval: [low, high], seconds, fraction }) => {
    element('progress').value = fraction;
    if (high === Number.MAX_VALUE) return write('estimate', 'no bound on the error');
    write('estimate', `${value.toPrecision(8)} ± ${(high - value).toExponential(1)}`);
    history.push({ value, low, high, seconds });
    element('chart').replaceChildren(chart(history, truth, element('chart').clientWidth));
  };
  const { status, warnings } = await solveAsync(
    { module: new URL('problems.js', document.baseURI), export: name, args },
    {
      tolerance: element('tolerance').valueAsNumber,
      multilevel: element('control').checked ? {} : { controlVariate: 'none' },
      workers: Math.min(8, navigator.hardwareConcurrency || 1),
      signal: controller.signal,
      onProgress,
    },
  );
  write('status', status);
  write('message', warnings.join(' '));
}

function setRunning(running) {
  element('settings').disabled = element('run').disabled = running;
  element('stop').disabled = !running;
}

element('problem').append(...Object.entries(CATALOGUE).map(([name, { title }]) => new Option(title, name)));
element('problem').addEventListener('change', showFields);
element('stop').addEventListener('click', () => controller.abort());
document.forms[0].addEventListener('submit', async (event) => {
  event.preventDefault();
  controller = new AbortController();
  for (const id of ['estimate', 'truth', 'message', 'chart']) write(id, '');
  write('status', 'running');
  setRunning(true);
  try {
    await run();
  } catch (error) {
    write('status', 'error');
    write('message', error.message);
  } finally {
    setRunning(false);
  }
});
showFields();

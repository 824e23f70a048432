// The form: which problem, its fields, and its code. It never runs anything.
import { CATALOGUE, codeOf, fieldsOf } from './catalogue.js';
import { editorIn } from './editor.js';
import { element, write } from './elements.js';
import { draftOf, recalled, remember, setDraft } from './memory.js';

const REPLACE = 'Replace your edited code with the problem as its fields now stand? Cancel keeps your code.';

const nameOf = () => element('problem').value;
const inputs = () => [...element('fields').querySelectorAll('input')];
const valuesOf = () => Object.fromEntries(inputs().map((input) => [input.name, input.valueAsNumber]));
const originalCode = () => codeOf(nameOf(), valuesOf());

const editor = editorIn(element('editor'), keepCode);
/** The problem's own code when the editor was last shown. */
let offered;

export const settings = () => ({
  name: nameOf(),
  values: valuesOf(),
  tolerance: element('tolerance').valueAsNumber,
  allowsControlVariate: element('control').checked,
  code: element('edit').checked ? editor.code : null,
  isEdited: element('edit').checked && editor.code !== originalCode(),
});

function save() {
  const code = draftOf(nameOf());
  remember({
    problem: nameOf(),
    ...Object.fromEntries(inputs().map(({ name, value }) => [name, value])),
    tolerance: element('tolerance').value,
    ...(!element('control').checked && { controlVariate: 'none' }),
    ...(element('edit').checked && { edit: 'on' }),
    ...(code !== null && { code }),
  });
}

function keepCode() {
  setDraft(nameOf(), editor.code === originalCode() ? null : editor.code);
  save();
}

function resetCode() {
  editor.code = originalCode();
  keepCode();
}

function showEditor() {
  const { checked } = element('edit');
  if (checked) editor.code = draftOf(nameOf()) ?? originalCode();
  if (checked || offered === undefined) offered = originalCode();
  element('code').hidden = !checked;
  element('fields').hidden = element('fields').disabled = checked;
}

/** `given` has the text of any fields that are not to have their defaults. */
function showProblem(given = {}) {
  const { equation, tolerance } = CATALOGUE[nameOf()];
  const labels = fieldsOf(nameOf()).map(([name, value]) => {
    const [label, input] = ['label', 'input'].map((tag) => document.createElement(tag));
    label.append(
      name,
      Object.assign(input, {
        name,
        type: 'number',
        step: 'any',
        required: true,
        value: given[name] ?? value,
      }),
    );
    return label;
  });
  element('fields').replaceChildren(...labels);
  element('tolerance').value = given.tolerance ?? tolerance;
  write('equation', equation);
  offered = undefined;
  showEditor();
}

function restore() {
  const given = recalled();
  if (Object.hasOwn(CATALOGUE, given.problem)) element('problem').value = given.problem;
  element('control').checked = given.controlVariate !== 'none';
  element('edit').checked = given.edit === 'on';
  // The stored code goes in first, so that Undo brings it back from under the code of an address.
  showProblem(given);
  if (given.code === undefined) return save();
  setDraft(nameOf(), given.code, { borrowed: true });
  showEditor();
}

/** `onOther` hears when the form has come to state another problem. */
export function openForm(onOther) {
  element('problem').append(...Object.entries(CATALOGUE).map(([name, { title }]) => new Option(title, name)));
  element('problem').addEventListener('change', () => (showProblem(), onOther()));
  element('edit').addEventListener('change', ({ target }) => {
    const isOutdated = target.checked && draftOf(nameOf()) !== null && offered !== originalCode();
    showEditor();
    if (isOutdated && confirm(REPLACE)) resetCode();
    onOther();
  });
  element('reset').addEventListener('click', resetCode);
  // A browser limits how often the address may change, so it is written again when the focus moves.
  for (const type of ['change', 'focusout']) document.forms[0].addEventListener(type, save);
  element('settings').addEventListener('input', ({ target }) => target.type === 'number' && save());
  addEventListener('hashchange', () => (restore(), onOther()));
  restore();
}

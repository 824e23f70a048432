import { javascript, javascriptLanguage } from '@codemirror/lang-javascript';
import { oneDark } from '@codemirror/theme-one-dark';
import { basicSetup, EditorView } from 'codemirror';

/** A code editor inside an element. */
export function editorIn(parent) {
  const view = new EditorView({
    parent,
    extensions: [
      basicSetup,
      javascript(),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'The problem as code' }),
      matchMedia('(prefers-color-scheme: dark)').matches ? oneDark : [],
    ],
  });
  return {
    get code() {
      return view.state.doc.toString();
    },
    /** It is an edit like any other, so that Undo brings back what was there. */
    set code(insert) {
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } });
    },
  };
}

/** The line of the first mistake in the syntax. A browser does not say where that is in a module that it imports. */
export function lineOfSyntaxError(code) {
  let place;
  javascriptLanguage.parser
    .parse(code)
    .iterate({ enter: ({ type, from }) => void (type.isError && (place ??= from)) });
  return place === undefined ? undefined : code.slice(0, place).split('\n').length;
}

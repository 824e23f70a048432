import { isolateHistory } from '@codemirror/commands';
import { javascript } from '@codemirror/lang-javascript';
import { oneDark } from '@codemirror/theme-one-dark';
import { basicSetup, EditorView } from 'codemirror';

/** A code editor inside an element. `onEdit` hears of each change that the user makes. */
export function editorIn(parent, onEdit) {
  let isBeingSet = false;
  const view = new EditorView({
    parent,
    extensions: [
      basicSetup,
      javascript({ typescript: true }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && !isBeingSet && onEdit()),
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
      if (insert === this.code) return;
      isBeingSet = true;
      view.dispatch({
        changes: { from: 0, to: view.state.doc.length, insert },
        annotations: isolateHistory.of('full'),
      });
      isBeingSet = false;
    },
  };
}

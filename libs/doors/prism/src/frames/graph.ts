import { tags, type ValueWriter } from '@trivium/prism-wire';
import { ProtoEdge_Direction } from '@trivium/protocol/prism';
import { type Document, isDocument, isList, plainText, type Value } from '@trivium/values';

const textOf = (value: Value = null): string => plainText(value);

/** Writes a cell of a graph result: one element, the elements of a path, or nothing for NULL. */
export function writeElements(out: ValueWriter, variable: string, cell: Value): void {
  if (isList(cell)) for (const item of cell) writeElements(out, variable, item);
  else if (isDocument(cell)) writeElement(out, variable, cell);
}

function writeElement(out: ValueWriter, variable: string, element: Document): void {
  const isEdge = element.has('type');
  const labels = isEdge ? [element.get('type') ?? null] : element.get('labels');
  const properties = element.get('properties');
  const outer = out.begin(tags.graphFrame.element);
  const inner = out.begin(isEdge ? tags.graphElement.edge : tags.graphElement.node);
  out.string(tags.element.id, textOf(element.get('id')));
  out.string(tags.element.name, variable);
  if (isDocument(properties)) out.entries(tags.element.property, properties);
  if (isList(labels)) for (const label of labels) out.string(tags.element.label, textOf(label));
  if (isEdge) {
    out.string(tags.element.left, textOf(element.get('start')));
    out.string(tags.element.right, textOf(element.get('end')));
    out.integer(tags.element.direction, ProtoEdge_Direction.LEFT_TO_RIGHT);
  }
  out.end(inner);
  out.end(outer);
}

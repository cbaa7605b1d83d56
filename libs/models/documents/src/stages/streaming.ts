import { type Document, documentOf, isDocument, isList, type Value } from '@trivium/values';
import { withConstants } from '../environment';
import { invalid, malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import { compileFilter } from '../match/matcher';
import { asBoolean, asDocuments, asInteger, asOptions, asText, optional } from '../values/expect';
import { fieldPath, nestedField, withField } from '../values/paths';
import { isNullish, type Maybe } from '../values/types';
import { type CompileStage, expanding, mapping } from './stage';

const $match: CompileStage = (operand, site) => {
  const matches = compileFilter(operand, site);
  return mapping((document) => (matches(document) ? document : undefined));
};

const $skip: CompileStage = (operand) => {
  const count = asInteger(operand, 0);
  return async function* (input) {
    let left = count;
    for await (const chunk of input) {
      if (left < chunk.length) yield chunk.slice(left);
      left = Math.max(0, left - chunk.length);
    }
  };
};

const $limit: CompileStage = (operand) => {
  const count = asInteger(operand, 1);
  return async function* (input) {
    let left = count;
    for await (const chunk of input) {
      yield chunk.slice(0, left);
      if ((left -= chunk.length) <= 0) return;
    }
  };
};

const $unwind: CompileStage = (operand) => {
  const options = isDocument(operand)
    ? asOptions(operand, ['path'], ['includeArrayIndex', 'preserveNullAndEmptyArrays'])
    : documentOf({ path: operand });
  const written = asText(options.get('path'));
  if (!written.startsWith('$')) throw malformed('The path must start with $.');
  const path = fieldPath(written.slice(1));
  const indexPath = optional(options.get('includeArrayIndex'), (name) => fieldPath(asText(name)));
  const preserves = asBoolean(options.get('preserveNullAndEmptyArrays') ?? false);
  const indexed = (document: Document, index: Value): Document =>
    indexPath ? withField(document, indexPath, index) : document;
  return expanding(function* (document) {
    const value = nestedField(document, path);
    if (!isList(value)) yield preserves || !isNullish(value) ? indexed(document, null) : undefined;
    else if (value.length === 0) yield preserves ? indexed(withField(document, path, undefined), null) : undefined;
    else for (const [index, item] of value.entries()) yield indexed(withField(document, path, item), BigInt(index));
  });
};

const $redact: CompileStage = (operand, site) => {
  const verdicts = ['DESCEND', 'PRUNE', 'KEEP'].map((name) => [name, name.toLowerCase()] as const);
  const judge = compileExpression(operand, withConstants(site, verdicts), ['CURRENT']);
  const inner = (value: Value, scope: Scope): Maybe => {
    if (isDocument(value)) return redact(value, scope);
    return isList(value) ? value.map((item) => inner(item, scope)).filter((item) => item !== undefined) : value;
  };
  const redact = (document: Document, scope: Scope): Document | undefined => {
    const verdict = judge(scope.bind('CURRENT', document));
    if (verdict === 'keep' || verdict === 'prune') return verdict === 'keep' ? document : undefined;
    if (verdict !== 'descend') throw invalid('$redact: The expression must give $$KEEP, $$DESCEND or $$PRUNE.');
    const fields = Array.from(document, ([name, value]) => [name, inner(value, scope)] as const);
    return new Map(fields.flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])));
  };
  return mapping((document) => redact(document, Scope.of(document)));
};

const $documents: CompileStage = (operand, site) => {
  const evaluate = compileExpression(operand, site);
  return (_input, run) => run.emit(asDocuments(evaluate(Scope.of(new Map()))));
};

export const streamingStages = { $match, $skip, $limit, $unwind, $redact, $documents };

import { api, core, NodeSDK, resources } from '@opentelemetry/sdk-node';
import { messageOf, toTriviumError } from '@trivium/errors';
import { log } from './log';
import type { Tracer } from './tracing';

const kinds = { server: api.SpanKind.SERVER, client: api.SpanKind.CLIENT };

export function openTracer(serviceName: string): Tracer {
  const sdk = new NodeSDK({
    serviceName: process.env['OTEL_SERVICE_NAME'] ?? serviceName,
    // The default detectors report the command line, which may hold a secret.
    resourceDetectors: [resources.envDetector, resources.hostDetector],
    metricReaders: [],
    logRecordProcessors: [],
  });
  sdk.start();
  const spans = api.trace.getTracer('trivium');
  const propagator = new core.W3CTraceContextPropagator();

  return {
    startSpan(name, { parent, kind, attributes }) {
      const context = propagator.extract(api.ROOT_CONTEXT, { traceparent: parent }, api.defaultTextMapGetter);
      const span = spans.startSpan(name, { kind: kind && kinds[kind], attributes }, context);
      const headers: Record<string, string> = {};
      propagator.inject(api.trace.setSpan(context, span), headers, api.defaultTextMapSetter);
      return {
        traceId: span.spanContext().traceId,
        traceParent: headers['traceparent'],
        set: (more) => span.setAttributes(more),
        end(failure) {
          // Only the code: a message may quote the user's data.
          const code = failure === undefined ? undefined : toTriviumError(failure).code;
          if (code) span.setAttribute('error.type', code).setStatus({ code: api.SpanStatusCode.ERROR, message: code });
          span.end();
        },
      };
    },
    close: () => sdk.shutdown().catch((error) => log.warn(`The last spans were not sent: ${messageOf(error)}`)),
  };
}

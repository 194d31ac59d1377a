// The keys that @nestjs/common writes. Sharing them is what lets both sets of decorators mix.
export const GLOBAL = '__module:global__';
export const INJECTABLE = '__injectable__';
export const CONTROLLER = '__controller__';
export const CATCH = '__catch__';
export const ENTRY_PROVIDER = '__entryProvider__';
export const SCOPE = 'scope:options';
export const PARAM_TYPES = 'design:paramtypes';
export const PARAM_TOKENS = 'self:paramtypes';
export const OPTIONAL_PARAMS = 'optional:paramtypes';
export const PROPERTY_TOKENS = 'self:properties_metadata';
export const OPTIONAL_PROPERTIES = 'optional:properties_metadata';
export const GUARDS = '__guards__';
export const INTERCEPTORS = '__interceptors__';
export const PIPES = '__pipes__';
export const FILTERS = '__exceptionFilters__';
export const CAUGHT_TYPES = '__filterCatchExceptions__';
export const ROUTE_ARGS = '__routeArguments__';
export const CUSTOM_ARG = '__customRouteArgs__';
export const PATH = 'path';
export const METHOD = 'method';
export const HTTP_CODE = '__httpCode__';
export const HEADERS = '__headers__';
export const REDIRECT = '__redirect__';
export const PASSTHROUGH = '__responsePassthrough__';
export const RENDER = '__renderTemplate__';
export const SSE = '__sse__';
export const VERSION = '__version__';

// Those of @nestjs/microservices, @nestjs/websockets and @nestjs/graphql.
export const PATTERN = 'microservices:pattern';
export const HANDLER_TYPE = 'microservices:handler_type';
export const SUBSCRIBE_MESSAGE = 'websockets:message_mapping';
export const RESOLVER_TYPE = 'graphql:resolver_type';
export const RESOLVE_FIELD = 'graphql:resolve_property';

/** Set by nestbox's class decorators alone: a decorated class without it proves that Nest is loaded. */
export const OWN = 'nestbox:own';

/** The first half of a key in the {@link ROUTE_ARGS} record. */
export enum ParamSource {
  Request,
  Response,
  Next,
  Body,
  Query,
  Param,
  Headers,
  Session,
  File,
  Files,
  Host,
  Ip,
  RawBody,
  Cookies = 14,
  SignedCookies,
}

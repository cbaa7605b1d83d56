import type { Metadata } from '@trivium/contracts';
import { versionNumbers } from '@trivium/door-kit';

/** `java.sql.Connection.TRANSACTION_READ_COMMITTED` */
export const READ_COMMITTED = 2;

/** The release of Avatica whose protocol this door speaks. */
const AVATICA_VERSION = '1.28.0';

/** Java rejects any other name. */
export function databaseProperties(metadata: Metadata): Record<string, string | number> {
  const { name, version } = metadata.product;
  const { major, minor } = versionNumbers(version);
  return {
    GET_NUMERIC_FUNCTIONS: metadata.escapeFunctions('NUMERIC').join(','),
    GET_STRING_FUNCTIONS: metadata.escapeFunctions('STRING').join(','),
    GET_SYSTEM_FUNCTIONS: metadata.escapeFunctions('SYSTEM').join(','),
    GET_TIME_DATE_FUNCTIONS: metadata.escapeFunctions('TIMEDATE').join(','),
    GET_S_Q_L_KEYWORDS: metadata.keywords.join(','),
    GET_DEFAULT_TRANSACTION_ISOLATION: READ_COMMITTED,
    GET_DATABASE_PRODUCT_NAME: name,
    GET_DATABASE_PRODUCT_VERSION: version,
    GET_DATABASE_MAJOR_VERSION: major,
    GET_DATABASE_MINOR_VERSION: minor,
    GET_DRIVER_NAME: `${name} over Avatica`,
    GET_DRIVER_VERSION: version,
    GET_DRIVER_MAJOR_VERSION: major,
    GET_DRIVER_MINOR_VERSION: minor,
    AVATICA_VERSION,
  };
}

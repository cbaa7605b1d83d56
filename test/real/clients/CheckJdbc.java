import java.math.BigDecimal;
import java.sql.*;
import java.sql.Date;
import java.util.*;

/**
 * What both JDBC drivers must do, at each URL that is given. It needs the demo and the table numbers. Where a check is
 * for one driver only, the other does not ask the server, or does not use its answer.
 */
public class CheckJdbc {
  static Connection connection;
  static Statement statement;
  static boolean isAvatica;

  public static void main(String[] urls) {
    try {
      for (var url : urls) check(url);
      System.exit(0);
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
  }

  static void check(String url) throws Exception {
    System.out.println(url);
    isAvatica = url.startsWith("jdbc:avatica:");
    var basic = ";authentication=BASIC;avatica_user=bo;avatica_password=";
    fails("Wrong user name or password", () -> DriverManager.getConnection(url, "pa", "wrong"));
    if (isAvatica) fails("401", () -> DriverManager.getConnection(url + basic + "wrong"));
    if (isAvatica) connection = DriverManager.getConnection(url + basic + "secret");
    else connection = DriverManager.getConnection(url, "bo", "secret");
    statement = connection.createStatement();
    types();
    batchesAndTransactions();
    paging();
    errors();
    metadata();
    if (!isAvatica) keys();
    connection.close();
  }

  static void types() throws Exception {
    Object[][] values = {
      {"BOOLEAN", true}, {"TINYINT", (byte) -128}, {"SMALLINT", (short) -32768}, {"INTEGER", Integer.MIN_VALUE},
      {"BIGINT", Long.MAX_VALUE}, {"REAL", 0.5f}, {"DOUBLE", -0.1}, {"VARCHAR(10)", "é'\"😀"},
      {"DECIMAL(30, 5)", new BigDecimal("-1234567890123456789012345.00011")}, {"VARBINARY", new byte[] {0, -1}},
      {"DATE", Date.valueOf("1969-07-20")}, {"TIME", Time.valueOf("23:59:58")},
      {"TIMESTAMP", Timestamp.valueOf("2024-02-29 12:30:45.123")},
      {"INTEGER ARRAY", connection.createArrayOf("INTEGER", new Object[] {1, -2})},
    };
    var columns = new StringJoiner(", ");
    for (int i = 0; i < values.length; i++) columns.add("c" + i + " " + values[i][0]);
    create(columns.toString());
    try (var insert = connection.prepareStatement("INSERT INTO jdbc VALUES (?" + ", ?".repeat(values.length - 1) + ")")) {
      if (isAvatica) same(insert.getParameterMetaData().getParameterType(5), Types.BIGINT);
      for (int i = 0; i < values.length; i++) {
        if (values[i][1] instanceof Array array) insert.setArray(i + 1, array);
        else insert.setObject(i + 1, values[i][1]);
      }
      same(insert.executeUpdate(), 1);
      for (int i = 0; i < values.length; i++) insert.setNull(i + 1, Types.NULL);
      same(insert.executeUpdate(), 1);
    }
    try (var result = statement.executeQuery("SELECT * FROM jdbc ORDER BY c3")) {
      result.next();
      for (int i = 0; i < values.length; i++) same(text(result.getObject(i + 1)), text(values[i][1]));
      same(result.getDouble("c6"), -0.1);
      if (isAvatica) same(result.getMetaData().getScale(9), 5);
      result.next();
      for (int i = 0; i < values.length; i++) same(result.getObject(i + 1), null);
    }
  }

  static void batchesAndTransactions() throws Exception {
    create("id INTEGER NOT NULL, name VARCHAR(20), PRIMARY KEY (id)");
    statement.addBatch("INSERT INTO jdbc VALUES (1, 'one'), (2, 'two')");
    statement.addBatch("DELETE FROM jdbc WHERE id = 1");
    same(text(statement.executeBatch()), "[2, 1]");
    connection.setAutoCommit(false);
    try (var insert = connection.prepareStatement("INSERT INTO jdbc (id, name) VALUES (?, 'batch')")) {
      for (int id = 10; id < 13; id++) {
        insert.setInt(1, id);
        insert.addBatch();
      }
      same(text(insert.executeBatch()), isAvatica ? "[1, 1, 1]" : "[3]");
    }
    same(column(statement.executeQuery("SELECT id FROM jdbc ORDER BY id"), "id"), "[2, 10, 11, 12]");
    connection.rollback();
    same(statement.executeUpdate("update jdbc set id = 3;"), 1);
    connection.commit();
    connection.setAutoCommit(true);
    same(column(statement.executeQuery("SELECT id AS alias FROM jdbc"), "alias"), "[3]");
  }

  static void paging() throws Exception {
    try (var select = connection.prepareStatement("SELECT n FROM numbers WHERE n >= ? ORDER BY n")) {
      select.setInt(1, 0);
      select.setFetchSize(2000);
      int rows = 0;
      for (var result = select.executeQuery(); result.next(); ) same(result.getInt(1), rows++);
      same(rows, 100_000);
    }
  }

  /** Many times, as the Polypheny driver hangs if an error comes too soon. */
  static void errors() throws Exception {
    for (int i = 0; i < 10; i++) fails("UNKNOWN_COLUMN (42703) 1:8", () -> statement.execute("SELECT nope FROM numbers"));
    var refusal = fails("PERMISSION_DENIED", () -> statement.execute("DELETE FROM shop.orders"));
    if (isAvatica) same(((SQLException) refusal).getSQLState(), "42501");
  }

  static void metadata() throws Exception {
    var meta = connection.getMetaData();
    if (!isAvatica) same(meta.getDatabaseProductName(), "Trivium");
    same(column(meta.getSchemas(null, "sho_"), "TABLE_SCHEM"), "[shop]");
    same(column(meta.getTables(null, "shop", ".*", null), "TABLE_NAME"), "[customers, orders, products]");
    same(column(meta.getColumns(null, "shop", "products", "%"), "DATA_TYPE"), "[4, 12, 12, 3]");
    same(column(meta.getColumns(null, "shop", "products", "price"), "ORDINAL_POSITION"), "[4]");
    has(column(meta.getColumns(null, null, "%", "%"), "COLUMN_NAME"), isAvatica ? "rating" : "joined_on");
    has(column(meta.getTableTypes(), "TABLE_TYPE"), "VIEW");
    has(column(meta.getTypeInfo(), "TYPE_NAME"), "DECIMAL");
    has(meta.getStringFunctions(), "UCASE");
    has(meta.getNumericFunctions(), "ABS");
    has(meta.getTimeDateFunctions(), "NOW");
    has(meta.getSystemFunctions(), "IFNULL");
    has(meta.getSQLKeywords(), ",");
    if (isAvatica) same(column(meta.getCatalogs(), "TABLE_CAT"), "[trivium]");
  }

  /** The Avatica driver answers these by itself, with nothing. */
  static void keys() throws Exception {
    var meta = connection.getMetaData();
    same(column(meta.getPrimaryKeys(null, "shop", "orders"), "COLUMN_NAME"), "[id]");
    same(column(meta.getImportedKeys(null, "shop", "orders"), "PKTABLE_NAME"), "[customers, products]");
    same(column(meta.getExportedKeys(null, "shop", "customers"), "FKCOLUMN_NAME"), "[customer_id]");
    same(column(meta.getIndexInfo(null, "shop", "orders", true, true), "COLUMN_NAME"), "[id]");
    has(column(meta.getFunctions(null, null, "%"), "FUNCTION_NAME"), "CURRENT_USER");
  }

  static void create(String columns) throws SQLException {
    statement.execute("DROP TABLE IF EXISTS jdbc");
    statement.execute("CREATE TABLE jdbc (" + columns + ")");
  }

  static String column(ResultSet result, String name) throws SQLException {
    var values = new ArrayList<Object>();
    while (result.next()) values.add(result.getObject(name));
    return values.toString();
  }

  static String text(Object value) throws SQLException {
    if (value instanceof Array array) return text(array.getArray());
    var wrapped = Arrays.deepToString(new Object[] {value});
    return wrapped.substring(1, wrapped.length() - 1);
  }

  static void same(Object actual, Object expected) {
    if (!Objects.equals(actual, expected)) throw new AssertionError(actual + " is not " + expected);
  }

  static void has(String actual, String part) {
    if (!actual.contains(part)) throw new AssertionError(actual + " lacks " + part);
  }

  static Exception fails(String part, java.util.concurrent.Callable<?> action) {
    try {
      action.call();
    } catch (Exception failure) {
      has(failure.getMessage(), part);
      return failure;
    }
    throw new AssertionError("No failure with " + part);
  }
}

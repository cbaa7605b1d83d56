import java.math.BigDecimal;
import java.net.URI;
import java.sql.*;
import java.time.LocalDate;
import java.util.*;

/** Usage: Work URL [SCHEMA]. Does a day's work on the shop, or lists, reads and writes the schema's table "stop". */
public class Work {
  public static void main(String[] args) throws Exception {
    URI url = new URI(args[0]);
    String[] login = (url.getUserInfo() + ":").split(":", -1);
    String address = "jdbc:postgresql://" + url.getHost() + ":" + url.getPort() + url.getPath();
    try (Connection db = DriverManager.getConnection(address, login[0], login[1])) {
      db.setAutoCommit(false);
      if (args.length > 1) stops(db, args[1]);
      else shop(db);
      db.rollback();
    }
  }

  static void print(ResultSet rows, String... columns) throws SQLException {
    while (rows.next()) {
      List<String> cells = new ArrayList<>();
      for (String column : columns) cells.add(rows.getString(column));
      System.out.println(cells);
    }
  }

  static void stops(Connection db, String schema) throws SQLException {
    db.setSchema(schema);
    print(db.getMetaData().getTables(null, db.getSchema(), "%", new String[] {"TABLE"}), "TABLE_NAME");
    PreparedStatement insert = db.prepareStatement("INSERT INTO stop (name, zone) VALUES (?, ?)");
    insert.setString(1, "Cedar");
    insert.setInt(2, 3);
    insert.executeUpdate();
    print(db.createStatement().executeQuery("SELECT name, zone FROM stop WHERE zone > 1 ORDER BY name"), "name", "zone");
  }

  static void shop(Connection db) throws SQLException {
    DatabaseMetaData meta = db.getMetaData();
    System.out.println(meta.getDatabaseProductName() + " " + db.getTransactionIsolation() + " " + db.isValid(5));
    print(meta.getSchemas(null, "sho%"), "TABLE_SCHEM");
    print(meta.getTables(null, "shop", "%", new String[] {"TABLE", "VIEW"}), "TABLE_NAME", "TABLE_TYPE", "REMARKS");
    print(meta.getColumns(null, "shop", "%s", "%"), "TABLE_NAME", "COLUMN_NAME", "DATA_TYPE", "TYPE_NAME", "COLUMN_SIZE",
        "DECIMAL_DIGITS", "IS_NULLABLE", "REMARKS", "IS_AUTOINCREMENT");
    print(meta.getPrimaryKeys(null, "shop", "orders"), "COLUMN_NAME", "PK_NAME");
    print(meta.getImportedKeys(null, "shop", "orders"), "PKTABLE_NAME", "FKCOLUMN_NAME", "DELETE_RULE", "FK_NAME");
    print(meta.getIndexInfo(null, "shop", "orders", false, true), "INDEX_NAME", "COLUMN_NAME", "NON_UNIQUE");

    // From the fifth time on the statement is named, and its results are binary.
    PreparedStatement kinds = db.prepareStatement("SELECT * FROM shop.kinds WHERE id >= ? ORDER BY id");
    kinds.setFetchSize(2);
    for (int round = 0; round < 7; round++) {
      kinds.setInt(1, 1);
      ResultSet rows = kinds.executeQuery();
      while (rows.next()) {
        for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
          Object cell = rows.getObject(column);
          System.out.print((cell instanceof byte[] bytes ? Arrays.toString(bytes) : cell) + "|");
        }
        System.out.println();
      }
    }

    PreparedStatement insert = db.prepareStatement("INSERT INTO shop.orders VALUES (?, ?, ?, ?)");
    for (int id = 1000; id < 1010; id++) {
      insert.setLong(1, id);
      insert.setInt(2, 1);
      insert.setBigDecimal(3, new BigDecimal("0.125").multiply(BigDecimal.valueOf(id)));
      if (id % 2 == 0) insert.setObject(4, LocalDate.of(2030, 1, 1));
      else insert.setDate(4, java.sql.Date.valueOf("2031-02-03"));
      insert.addBatch();
    }
    System.out.println(Arrays.toString(insert.executeBatch()));
    Savepoint before = db.setSavepoint();
    try {
      db.createStatement().executeUpdate("INSERT INTO shop.customers (id) VALUES (9)");
    } catch (SQLException error) {
      System.out.println(error.getSQLState());
      db.rollback(before);
    }
    PreparedStatement note = db.prepareStatement("INSERT INTO shop.notes (body) VALUES ('keyed')", Statement.RETURN_GENERATED_KEYS);
    System.out.println(note.executeUpdate());
    print(note.getGeneratedKeys(), "body");
    print(db.createStatement().executeQuery("SELECT sum(total), max(placed) FROM shop.orders WHERE id >= 1000"), "sum", "max");
  }
}
